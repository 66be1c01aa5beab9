"""The pages. Each module here has one `blueprint`."""
