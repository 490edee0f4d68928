/* Marks what the shared library exports. */
#ifndef STARINV_EXPORT_H
#define STARINV_EXPORT_H

#define STARINV_API __attribute__((visibility("default")))

#endif
