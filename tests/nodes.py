"""Cluster nodes that differ from this machine, as variables to add to a process's environment.

Most preload a small library that stands in for some of the C library's functions, so the process's
children inherit the difference. Each library is compiled into `folder`.
"""

import os
import shutil
import subprocess
import sys

import pytest

HEADERS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <pwd.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))
"""
NO_LOCKS = """
static int refuse(void) {
    errno = ERROR;
    return -1;
}

int flock(int file, int operation) { return refuse(); }

int fcntl(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (command == F_SETLK || command == F_SETLKW) return refuse();
    return REAL(fcntl)(file, command, argument);
}

int fcntl64(int file, int command, ...) __attribute__((alias("fcntl")));
"""
CORES = """
int sched_getaffinity(pid_t process, size_t size, cpu_set_t *set) {
    CPU_ZERO_S(size, set);
    for (int core = 0; core < COUNT; core++) CPU_SET_S(core, size, set);
    return 0;
}

long sysconf(int name) {
    if (name == _SC_NPROCESSORS_CONF || name == _SC_NPROCESSORS_ONLN) return COUNT;
    return REAL(sysconf)(name);
}
"""
NO_ACCOUNT = """
int getpwuid_r(uid_t user, struct passwd *entry, char *text, size_t size, struct passwd **found) {
    *found = NULL;
    return 0;
}
"""
QUOTA = """
static int is_full(int file) {
    char link[64];
    char path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) < 0 || fnmatch(PATTERN, path, 0) != 0) return 0;
    errno = EDQUOT;
    return 1;
}

ssize_t write(int file, const void *data, size_t size) {
    return is_full(file) ? -1 : REAL(write)(file, data, size);
}

ssize_t pwrite(int file, const void *data, size_t size, off_t start) {
    return is_full(file) ? -1 : REAL(pwrite)(file, data, size, start);
}

ssize_t pwrite64(int file, const void *data, size_t size, off64_t start)
    __attribute__((alias("pwrite")));
"""


def without_locks(folder, error="ENOLCK"):
    """No file can be locked. NFS says ENOLCK, Lustre ENOSYS, and others EOPNOTSUPP."""
    return _preloading(folder / f"locks-{error}.so", NO_LOCKS, ERROR=error)


def with_cores(folder, count):
    """The machine reports so many cores."""
    return _preloading(folder / f"cores-{count}.so", CORES, COUNT=count)


def over_quota(folder, pattern):
    """Files whose whole path matches a shell `pattern` can be created, but stay empty."""
    return _preloading(folder / "quota.so", QUOTA, PATTERN=f'"{pattern}"')


def without_home():
    """The home does not exist, and not even root can create it."""
    home = "/dev/null/home"
    return {"HOME": home, "XDG_CACHE_HOME": f"{home}/.cache", "XDG_CONFIG_HOME": f"{home}/.config"}


def without_account(folder):
    """The user has no entry in the password file, and so no home at all unless HOME is set."""
    return _preloading(folder / "account.so", NO_ACCOUNT)


def together(*nodes):
    """One node with the differences of all of these."""
    merged = {name: value for node in nodes for name, value in node.items()}
    libraries = [node["LD_PRELOAD"] for node in nodes if "LD_PRELOAD" in node]
    return merged | {"LD_PRELOAD": os.pathsep.join(libraries)}


def _preloading(library, source, **macros):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    definitions = [f"-D{name}={value}" for name, value in macros.items()]
    command = ["cc", "-shared", "-fPIC", *definitions, "-o", library, "-x", "c", "-", "-ldl"]
    subprocess.run(command, input=HEADERS + source, text=True, check=True)
    return {"LD_PRELOAD": str(library)}
