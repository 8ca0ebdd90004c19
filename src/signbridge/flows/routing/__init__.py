"""Applies the routes: `planner` says where a document stands, and `destinations` which page it goes to."""
