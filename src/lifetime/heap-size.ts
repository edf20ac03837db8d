let size: number | undefined;

/** The most that this process's JavaScript heap may grow to, which `--max-old-space-size` sets. */
export function heapSize(): number {
  return (size ??= process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit);
}
