# make lint                     everything
# make lint FILES='a.c b.py'    those files alone
# make format                   rewrite the C files in the project's style

LINT_PACKAGES += clang-format clang-tidy flake8 shellcheck check
FILES ?= $(shell find . \( -name build -o -name node_modules -o -name .git \) -prune -o -type f \
	\( -name '*.[ch]' -o -name '*.py' -o -name '*.sh' -o -name '*.js' -o -name '*.mjs' \
	-o -path './scripts/*' -o -path './.ci/*' \) -printf '%P\n')
C_FILES = $(filter %.c %.h,$(FILES))
SHELL_FILES = $(filter-out %.py,$(filter %.sh scripts/% .ci/%,$(FILES)))
TIDY_FILES = $(filter-out $(OTHER_GPIOD),$(filter %.c,$(FILES)))

.PHONY: lint linters lint-format lint-python lint-shell format

lint:
	@scripts/install-packages $(BUILD_PACKAGES) $(LINT_PACKAGES)
	@$(MAKE) -s -k -j$(JOBS) --output-sync=target linters

linters: lint-format lint-python lint-shell $(TIDY_FILES:%=tidy/%) \
	$(patsubst %,types/%,$(filter $(SOURCES),$(FILES)))

lint-format:
	$(if $(C_FILES),clang-format --dry-run --Werror $(C_FILES))

lint-python:
	$(if $(filter %.py,$(FILES)),$(PYTHON) -m flake8 $(filter %.py,$(FILES)))

lint-shell:
	$(if $(SHELL_FILES),shellcheck $(SHELL_FILES))

# Path analysis of tests takes minutes, and the sanitizers see those paths run.
tidy/tests/%: TIDY_FLAGS := --checks=-clang-analyzer-*
tidy/%:
	clang-tidy --quiet $(TIDY_FLAGS) $* -- $(ALL_CFLAGS) -fno-caret-diagnostics

types/%:
	$(CC) $(ALL_CFLAGS) -Werror -S -o /dev/null $*

format:
	clang-format -i $(C_FILES)
