"""Tables as people save them, publishers' layouts, country data and downloads."""
