const LOG_LEVELS = ['debug', 'info', 'notice', 'warning', 'error', 'critical', 'alert', 'emergency'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

export const LOG_LEVEL_CHOICES = LOG_LEVELS.join(', ');

export function isLogLevel(value: unknown): value is LogLevel {
  return LOG_LEVELS.includes(value as LogLevel);
}

/** Whether someone who asked for `threshold` wants a message of `level`. An unknown level passes. */
export function passes(level: unknown, threshold: LogLevel): boolean {
  return !isLogLevel(level) || LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(threshold);
}

export function mostVerbose(levels: Iterable<LogLevel>): LogLevel | undefined {
  const asked = new Set(levels);
  return LOG_LEVELS.find((level) => asked.has(level));
}
