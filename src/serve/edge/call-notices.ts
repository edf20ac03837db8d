import type { CallContext } from '../../gateway/call.js';
import { passes } from '../../protocol/log-level.js';
import { formatNotification } from '../../protocol/message.js';
import { detached, type RawObject } from '../../protocol/raw-object.js';

export interface NoticeOptions {
  /** As JSON text. */
  progressToken?: string | undefined;
  logLevel: CallContext['logLevel'];
}

/** A notification as this client should get it, or nothing if it did not ask for such. */
export function formatNotice(
  method: string,
  params: RawObject,
  { progressToken, logLevel }: NoticeOptions,
): string | undefined {
  if (method === 'notifications/progress') {
    return progressToken && formatNotification(method, params.withRaw('progressToken', progressToken));
  }
  const unwanted =
    method === 'notifications/message' && logLevel !== 'any' && !(logLevel && passes(params.get('level'), logLevel));
  return unwanted ? undefined : formatNotification(method, params);
}

/** It is a copy, since a task keeps it after the request has gone. */
export function progressTokenOf(params: RawObject): string | undefined {
  const token = params.object('_meta')?.raw('progressToken');
  return token && detached(token);
}
