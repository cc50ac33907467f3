/*
 * Preloaded into a daemon that was built with a sanitizer, this makes each allocation and each
 * free a system call, write(-1, "heap"), so that strace shows which thread did it. The sanitizer's
 * hooks also see what libraries allocate for themselves.
 */
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

__attribute__((weak)) int
__sanitizer_install_malloc_and_free_hooks(void (*on_malloc)(const volatile void *, size_t),
					  void (*on_free)(const volatile void *));

static void on_free(const volatile void *memory)
{
	(void)memory;
	syscall(SYS_write, -1, "heap", 4);
}

static void on_malloc(const volatile void *memory, size_t size)
{
	(void)size;
	on_free(memory);
}

__attribute__((constructor)) static void install(void)
{
	/* Under Yama, only an ancestor could attach. */
	prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
	if (__sanitizer_install_malloc_and_free_hooks)
		__sanitizer_install_malloc_and_free_hooks(on_malloc, on_free);
}
