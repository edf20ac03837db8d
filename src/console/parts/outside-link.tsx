import { Anchor } from '@mantine/core';

export const isWebAddress = (url: string) => /^https?:\/\//i.test(url);

/** An address that someone else wrote. Any other scheme could run a script or a program, and stays text. */
export function OutsideLink({ url, children = url }: { url: string; children?: string }) {
  if (!isWebAddress(url)) return <span>{url}</span>;
  return (
    <Anchor href={url} target="_blank" rel="noopener noreferrer" inherit underline="always">
      {children}
    </Anchor>
  );
}
