"""The rules that a timetable must keep. Each is one function, which yields violations."""
