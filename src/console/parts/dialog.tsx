import { Modal } from '@mantine/core';
import type { ReactNode } from 'react';

interface Props {
  title: string | undefined;
  width?: 'md' | 'lg' | undefined;
  onClose: () => void;
  /** It is open while it has any, so they start afresh each time. */
  children: ReactNode;
}

export function Dialog({ title, width = 'lg', onClose, children }: Props) {
  return (
    <Modal.Root opened={Boolean(children)} onClose={onClose} size={width} xOffset={8} transitionProps={{ duration: 0 }}>
      <Modal.Overlay />
      <Modal.Content>
        {/* It is a `header`, and would be the page's second banner. */}
        <Modal.Header role="none">
          <Modal.Title>{title}</Modal.Title>
          <Modal.CloseButton aria-label="Close" />
        </Modal.Header>
        <Modal.Body>{children}</Modal.Body>
      </Modal.Content>
    </Modal.Root>
  );
}
