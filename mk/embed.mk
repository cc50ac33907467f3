# The compiler's dependency files do not name what the assembler includes; see api/embed.h.

EMBEDDED := $(shell grep -H '^EMBED' $(APP_SOURCES) | sed 's/\.c:.*"\(.*\)".*/.o:\1/')
$(foreach rule,$(EMBEDDED),$(eval $(BUILD)/$(rule)))
