"""The track of a network, the routes that it allows and the journeys that passengers make over it."""
