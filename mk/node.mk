# The npm packages that tests use. A target that needs them depends on $(NODE_MODULES).
#   npm install --save-dev --save-exact NAME    adds one to package.json and its lock file

NODE_MODULES := node_modules/.package-lock.json

# Node.js from another source brings its own npm, with which Debian's conflicts.
$(NODE_MODULES): package.json package-lock.json
	@command -v npm >/dev/null || scripts/install-packages nodejs npm
	@npm ci --include=dev --loglevel=error >/dev/null
	@touch $@

test-api: $(NODE_MODULES)
