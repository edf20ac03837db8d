import { InternalFailure } from '../gateway/disclosure.js';
import { ErrorCode, type RpcError } from '../protocol/rpc-error.js';

/**
 * - `unreachable`: nothing was delivered, because the server could not be started or reached.
 * - `stale`: the server turned the request away unread, because it no longer knows our session.
 * - `lost`: the server went away, and may have run the request.
 * - `refused`: an HTTP status in place of an answer.
 * - `broken`: the server is there, but this answer is unusable or overdue.
 */
export type FailureKind = 'unreachable' | 'stale' | 'lost' | 'refused' | 'broken';

export interface FailureDetails {
  status?: number;
  /** It was the link to another gateway of ours that ended, which is no fault of the server. */
  attached?: boolean;
  /** Nothing but `trunkline login` will help. */
  needsLogin?: boolean;
  exitCode?: number | undefined;
  /** The server's own error, where it sent one. */
  answer?: RpcError | undefined;
}

export function needsLogin(error: unknown): error is ServerFailure & { details: { needsLogin: true } } {
  return error instanceof ServerFailure && error.details.needsLogin === true;
}

/** Something that went wrong between us and a server, as opposed to an error that the server answered with. */
export class ServerFailure extends Error {
  /**
   * `message` continues a sentence that begins with the server's name, and has no full stop. If it
   * goes on to a cause of ours, its first words belong in the list in `gateway/internals.ts`.
   */
  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly details: FailureDetails = {},
  ) {
    super(message);
  }

  get mayHaveRun(): boolean {
    return this.kind !== 'unreachable' && this.kind !== 'stale';
  }

  /** What an admin is told. `Disclosure` words it for anyone else. */
  toRpcError(server: string, redact: (text: string) => string): RpcError {
    const warning = this.kind === 'lost' ? ' The call may or may not have taken effect.' : '';
    return (
      this.details.answer ??
      new InternalFailure(ErrorCode.internal, `The server "${server}" ${redact(this.message)}.${warning}`, { server })
    );
  }
}
