import type { HttpLaunch } from '../../config/launch.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { OpenChannel, Transport } from './channel.js';
import { HttpChannel } from './http-channel.js';
import { HttpClient, type HttpTarget } from './http-client.js';
import { openSseChannel } from './sse-channel.js';

export function httpTransport(target: HttpTarget & Pick<HttpLaunch, 'transport'>, limits: FrameLimits): Transport {
  const http: OpenChannel = (events) => Promise.resolve(new HttpChannel(new HttpClient(target), events, limits));
  const sse: OpenChannel = (events, signal) => openSseChannel(new HttpClient(target), events, limits, signal);
  if (target.transport === 'sse') return { open: sse, era: 'legacy' };
  return { open: http, isUrl: true, fallback: target.transport === 'auto' ? sse : undefined };
}
