# The dashboard's checks.
#   make test-browser              its tests, in headless Chromium
#   make test-browser ONLY=token   those whose names hold "token"
# `make lint` runs eslint and tsc.

BROWSER_PACKAGES := chromium fonts-dejavu-core
WEB_FILES = $(filter api/web/%.js tests/browser/%.mjs,$(FILES))

.PHONY: test-browser lint-web

test-browser:
	@scripts/install-packages $(BROWSER_PACKAGES)
	@$(MAKE) -s $(NODE_MODULES)
	@$(SANITIZED) api-programs
	LUMEND_BUILD=$(BUILD)/asan node --test --test-reporter=spec --test-concurrency=2 \
		$(if $(ONLY),--test-name-pattern='$(ONLY)') tests/browser/*.test.mjs

linters: lint-web

lint-web:
	$(if $(WEB_FILES),@$(MAKE) -s $(NODE_MODULES))
	$(if $(WEB_FILES),node_modules/.bin/eslint --max-warnings 0 $(WEB_FILES))
	$(if $(filter api/%,$(WEB_FILES)),node_modules/.bin/tsc -p api/web)
