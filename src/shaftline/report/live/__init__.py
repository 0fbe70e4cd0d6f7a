"""Pages that run their model: the WebAssembly build, and all that their scripts are told."""
