"""One module for each public function, and what prepares a call. Private."""
