CFLAGS ?= -O2 -Wall -Wextra

libmy-plugin.so: control.c omm_plugin.h
	$(CC) $(CFLAGS) -shared -fPIC -fvisibility=hidden -o $@ control.c

clean:
	rm -f libmy-plugin.so

.PHONY: clean
