import type { Logger } from '../../log/logger.js';
import type { Rejection } from './http-reply.js';

/** For a request that is turned away before it has an id. What is wrong with a body is not said, as it may quote it. */
export function logRefusal(log: Logger, { status, message }: Rejection): void {
  if (log.isDebug) log.debug('Refused', { listener: 'http', status, reason: status === 400 ? undefined : message });
}
