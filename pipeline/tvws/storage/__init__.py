"""Where state is kept: the home, durable files, downloads, and versions in a folder or a bucket."""
