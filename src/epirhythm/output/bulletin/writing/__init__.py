"""What a document is made of: its blocks, its language, quoted figures and parts of charts."""
