"""Route plans: any few routes on a network, and every formula that scores them."""
