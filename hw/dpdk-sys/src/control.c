/* DPDK's log, its errno, and a hook into its control thread. lib.rs documents each function. */

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_errno.h>
#include <rte_log.h>

static char log_text[1024];
static FILE *log_stream;
static __thread void (*before_unmap)(void);

int postern_errno(void)
{
	return rte_errno;
}

void postern_log_capture(void)
{
	log_stream = fmemopen(log_text, sizeof(log_text), "w");
	if (log_stream != NULL) {
		setbuf(log_stream, NULL);
		rte_openlog_stream(log_stream);
	}
}

size_t postern_log_take(char *buffer, size_t capacity)
{
	if (log_stream == NULL)
		return 0;

	flockfile(log_stream);
	size_t len = strnlen(log_text, capacity < sizeof(log_text) ? capacity : sizeof(log_text));
	memcpy(buffer, log_text, len);
	memset(log_text, 0, sizeof(log_text));
	rewind(log_stream);
	funlockfile(log_stream);
	return len;
}

void postern_before_unmap(void (*hook)(void))
{
	before_unmap = hook;
}

/* Takes the place of libc's for the whole program, DPDK's drivers included. On a thread that has
 * set no hook, it does just what libc's does. */
int munmap(void *address, size_t len)
{
	if (before_unmap != NULL)
		before_unmap();
	return syscall(SYS_munmap, address, len);
}
