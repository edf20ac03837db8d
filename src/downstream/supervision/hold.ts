/** A wait that many share, and that ends for all at once. */
export interface Hold {
  /** By `performance.now()`. */
  since: number;
  lifted: Promise<void>;
  lift(): void;
}

export function newHold(): Hold {
  let lift!: () => void;
  const lifted = new Promise<void>((resolve) => (lift = resolve));
  return { since: performance.now(), lifted, lift };
}
