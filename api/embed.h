/*
 * Files built into the binary. At file scope, and on one line, which mk/embed.mk reads:
 *
 *	EMBED(index_html, "api/web/index.html");
 *
 * The path is from the project's root, and the name is unique in the program.
 */
#pragma once

#include <stdint.h>

struct embedded {
	uint32_t size; /* without the NUL that follows the data */
	char data[];
};

/* Defines `const struct embedded name`. It is global so that link-time optimisation finds it. */
#define EMBED(name, path)                                                                          \
	__asm__(".pushsection .rodata\n"                                                           \
		".balign 4\n"                                                                      \
		".globl " #name "\n"                                                               \
		".hidden " #name "\n" #name ": .int 2f - 1f\n"                                     \
		"1: .incbin \"" path "\"\n"                                                        \
		"2: .byte 0\n"                                                                     \
		".popsection");                                                                    \
	extern const struct embedded name __attribute__((visibility("hidden")))
