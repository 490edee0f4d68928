/* A scheduler plug-in: first come, first served. At its end it tells on standard error whether it
 * saw the inversion's products. */
#include <pthread.h>
#include <starpu.h>
#include <stdio.h>
#include <string.h>

enum { capacity = 1 << 16 };
static struct starpu_task* ready[capacity];
static unsigned long pushed, popped, products;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static int push(struct starpu_task* task) {
  pthread_mutex_lock(&mutex);
  products += task->cl && task->cl->name && !strcmp(task->cl->name, "gemm") && task->flops > 0;
  ready[pushed++ % capacity] = task;
  starpu_push_task_end(task);
  pthread_mutex_unlock(&mutex);
  return 0;
}

static struct starpu_task* pop(unsigned context) {
  (void)context;
  pthread_mutex_lock(&mutex);
  struct starpu_task* task = popped < pushed ? ready[popped++ % capacity] : NULL;
  pthread_mutex_unlock(&mutex);
  return task;
}

static void nothing(unsigned context) { (void)context; }

__attribute__((destructor)) static void tell(void) {
  if (products > 0) fputs("the plug-in saw gemm tasks\n", stderr);
}

struct starpu_sched_policy* starinv_scheduler(void) {
  static struct starpu_sched_policy policy = {.init_sched = nothing,
                                              .deinit_sched = nothing,
                                              .push_task = push,
                                              .pop_task = pop,
                                              .policy_name = "first-come",
                                              .policy_description = "first come, first served",
                                              .worker_type = STARPU_WORKER_LIST};
  return &policy;
}
