/* A qemu 7.2 plugin that counts guest instructions. At each getppid(), which the guest calls as a
 * marker, it prints the count since the last marker on standard error.
 * qemu-user ships no header, so the four functions are declared here. */
#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>

enum { ARM_GETPPID = 64, INLINE_ADD_U64 = 0 };

typedef uint64_t u64;
typedef void (*syscall_callback)(u64, unsigned, int64_t, u64, u64, u64, u64, u64, u64, u64, u64);

void qemu_plugin_register_vcpu_tb_trans_cb(u64 id, void (*callback)(u64, void *));
void qemu_plugin_register_vcpu_tb_exec_inline(void *block, int operation, void *counter, u64 amount);
size_t qemu_plugin_tb_n_insns(const void *block);
void qemu_plugin_register_vcpu_syscall_cb(u64 id, syscall_callback callback);

int qemu_plugin_version = 1;
static u64 count;

static void on_translation(u64 id, void *block) {
    qemu_plugin_register_vcpu_tb_exec_inline(block, INLINE_ADD_U64, &count, qemu_plugin_tb_n_insns(block));
}

static void on_syscall(u64 id, unsigned cpu, int64_t number, u64 a1, u64 a2, u64 a3, u64 a4, u64 a5, u64 a6,
                       u64 a7, u64 a8) {
    if (number == ARM_GETPPID) {
        fprintf(stderr, "count %" PRIu64 "\n", count);
        count = 0;
    }
}

int qemu_plugin_install(u64 id, const void *info, int argc, char **argv) {
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    qemu_plugin_register_vcpu_syscall_cb(id, on_syscall);
    return 0;
}
