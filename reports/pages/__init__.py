"""The site, the publication, and the pages of results and claims."""
