import type { Message, RawId } from '../../protocol/message.js';
import type { Era } from '../../protocol/revisions.js';
import type { ServerFailure } from '../server-failure.js';

export interface ChannelEvents {
  /** `origin` is the request on whose stream the message came, where the transport has such streams. */
  message(message: Message, origin?: number): void;
  /** Something came that is no message. `what` continues "It ...", and quotes nothing, since any caller may see it. */
  stray?(what: string): void;
  /** This one request will get no answer. */
  failed(id: number, failure: ServerFailure): void;
  /** No new request will get through, and those under way may still finish. */
  retired(failure: ServerFailure): void;
  /** Nothing more will come. */
  closed(failure: ServerFailure): void;
}

export interface Sending {
  /** Present for a request. */
  id?: number | undefined;
  /** Absent for an answer. */
  method?: string | undefined;
  headers?: Record<string, string> | undefined;
  /** The id of the caller that it is sent for. Our own requests have none. */
  caller?: string | undefined;
}

/** Carries messages to one server and back. */
export interface Channel {
  /** The server keeps no session and no stream for us, so it can send nothing outside a call. */
  readonly isStateless?: boolean;
  /** Never throws or rejects. A promise settles once the server has taken the message. */
  send(text: string, sending?: Sending): Promise<void> | undefined;
  /** Closes a request's own stream. Only a transport with such streams has this, or reads headers. */
  abandon?(id: number): void;
  /** The handshake has chosen a revision. */
  agree?(era: Era, revision: string): void;
  /** Opens the stream for what a legacy server sends outside any request. */
  listen?(): Promise<void>;
  /** Safe to repeat. It settles when whatever the channel started has ended. */
  close(): Promise<void>;
}

/** The id of ours that an answer names. Some servers send it back as a string. */
export function numberOf(id: RawId | undefined): number {
  return Number(id?.startsWith('"') ? id.slice(1, -1) : id);
}

/** Rejects with an `unreachable` failure. */
export type OpenChannel = (events: ChannelEvents, signal: AbortSignal) => Promise<Channel>;

/** One way of reaching a server. */
export interface Transport {
  open: OpenChannel;
  /** The old SSE transport, for a URL that turns Streamable HTTP away. */
  fallback?: OpenChannel | undefined;
  /** The one era that it carries, if it is known to carry no other. */
  era?: Era | undefined;
  /** It leads to a URL, which answers even a request that it does not know, and can be spoken to in both eras at once. */
  isUrl?: boolean;
  /** Whether any client may be of the legacy era. Default: yes. */
  hasLegacyClients?: () => Promise<boolean>;
  /** It downloads before it starts, and two such starts at once can spoil the download. */
  installs?: boolean;
}
