"""One module for each public function, with the class of its result."""
