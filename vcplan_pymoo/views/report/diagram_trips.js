// The trips of the train diagram: where they lie on a line's axis, and what there is to say of one.
const timetable = dataOf("diagram-data");
const DAY_S = 86400;

const trips = timetable.trips.map((trip) => {
  const [stations, offsets, passed] = timetable.runs[trip.run];
  const arrives = stations.map((_, call) => trip.start + offsets[2 * call]);
  const leaves = stations.map((_, call) => trip.start + offsets[2 * call + 1]);
  return { coupled: [], partners: [], ...trip, stations, passed, arrives, leaves, lane: timetable.lanes[trip.lane] };
});
const longestTrain = trips.reduce((most, trip) => Math.max(most, trip.cars), 1);

// A leg is a trip's stand at a station and its run to the next. It is placed by its section and not by its stations,
// as a loop's first station lies at both ends of the axis.
function legsOn(line) {
  if (line.legs) return line.legs;
  const sections = new Map();
  line.stations.slice(1).forEach((next, place) => {
    sections.set(`${line.stations[place]} ${next}`, [line.km[place], line.km[place + 1]]);
    sections.set(`${next} ${line.stations[place]}`, [line.km[place + 1], line.km[place]]);
  });
  line.legs = [];
  for (const trip of trips) {
    for (let call = 0; call < trip.stations.length - 1; call++) {
      const ends = sections.get(`${trip.stations[call]} ${trip.stations[call + 1]}`);
      if (!ends) continue;
      const times = { comes: trip.arrives[call], leaves: trip.leaves[call], ends: trip.arrives[call + 1] };
      line.legs.push({ trip, call, from: ends[0], to: ends[1], ...times, isCoupled: trip.coupled.includes(call) });
    }
  }
  markOvertaken(line.legs);
  return line.legs;
}

// A train is overtaken where another comes after it, and leaves the same way before it.
function markOvertaken(legs) {
  const atPassingPlaces = legs.filter((leg) => timetable.passing.includes(leg.trip.stations[leg.call]));
  const latest = new Map();
  for (const leg of atPassingPlaces.sort((a, b) => a.leaves - b.leaves || a.comes - b.comes)) {
    const way = `${leg.from} ${leg.to}`;
    const before = latest.get(way) ?? -Infinity;
    leg.isOvertaken = before > leg.comes;
    latest.set(way, Math.max(before, leg.comes));
  }
}

function clock(seconds, withSeconds = false) {
  const time = Math.round(seconds < 0 ? seconds + DAY_S : seconds);
  const parts = [Math.floor(time / 3600), Math.floor(time / 60) % 60, time % 60];
  return parts.slice(0, withSeconds ? 3 : 2).map((part) => String(part).padStart(2, "0")).join(":");
}

const stationOf = (trip, call) => timetable.stations[trip.stations.at(call)];
const loadOf = (trip, call) => (trip.places ? trip.riders[call] / trip.places : 0);
const percent = (share) => `${Math.round(100 * share)}%`;
const loadText = (trip, call) => `${percent(loadOf(trip, call))} full, with ${trip.riders[call].toLocaleString("en")} on board`;

// Pairs of a term and its text. With a call, they tell of that place too.
function factsOf(trip, call) {
  const facts = [
    ["Leaves", `${stationOf(trip, 0)} at ${clock(trip.leaves[0], true)}`],
    ["Arrives", `${stationOf(trip, -1)} at ${clock(trip.arrives.at(-1), true)}`],
    ["Train", `${trip.cars} cars${trip.stock ? ` of ${trip.stock.join(" + ")}` : ""}`],
  ];
  if (trip.units.length) facts.push([trip.units.length > 1 ? "Units" : "Unit", trip.units.join(", ")]);
  if (trip.partners.length) {
    const stretch = `from ${stationOf(trip, trip.coupled[0])} to ${stationOf(trip, trip.coupled.at(-1) + 1)}`;
    facts.push(["Convoy", `with ${trip.partners.map((other) => trips[other].name).join(" and ")}, ${stretch}`]);
  }
  if (trip.riders) {
    const fullest = trip.riders.indexOf(Math.max(...trip.riders));
    facts.push(["Fullest", `${loadText(trip, fullest)}, after ${stationOf(trip, fullest)}`]);
  }
  if (call !== undefined) {
    const verb = trip.passed.includes(trip.stations[call]) ? "passes" : "leaves";
    const load = trip.riders ? `, ${loadText(trip, call)}` : "";
    facts.push(["Here", `${verb} ${stationOf(trip, call)} at ${clock(trip.leaves[call], true)}${load}`]);
  }
  return facts;
}
