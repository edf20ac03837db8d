export interface Finding {
  check: 'configuration' | 'state' | 'secrets' | 'servers' | 'backends' | 'ports' | 'hosts';
  status: 'ok' | 'warning' | 'error';
  message: string;
  /** Present unless it is ok. */
  fix?: string;
}

/** The makers of one check's findings. */
export function findingsOf(check: Finding['check']) {
  return {
    ok: (message: string): Finding => ({ check, status: 'ok', message }),
    warning: (message: string, fix: string): Finding => ({ check, status: 'warning', message, fix }),
    error: (message: string, fix: string): Finding => ({ check, status: 'error', message, fix }),
  };
}
