"""Route formats that define their own layout and units: GPX, KML, GeoJSON, NMEA and Nav2."""
