import { Button, Text, type ButtonProps } from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import type { ReactNode } from 'react';
import { notify } from '../shell/notice.js';
import { Dialog } from './dialog.js';
import { Form } from './form.js';

interface Props extends Omit<ButtonProps, 'children'> {
  label: string;
  title: string;
  width?: 'md' | 'lg';
  'aria-label'?: string;
}

export function DialogButton({
  label,
  title,
  width,
  children,
  ...props
}: Props & { children: (close: () => void) => ReactNode }) {
  const [isOpen, { open, close }] = useDisclosure();
  return (
    <>
      <Button onClick={open} {...props}>
        {label}
      </Button>
      <Dialog title={title} width={width} onClose={close}>
        {isOpen && children(close)}
      </Dialog>
    </>
  );
}

export function ConfirmButton({
  act,
  done,
  children,
  ...props
}: Props & { act: () => Promise<unknown>; done: string; children: ReactNode }) {
  return (
    <DialogButton variant="default" size="xs" width="md" {...props}>
      {(close) => (
        <Form
          submit={props.label}
          isGrave
          act={() =>
            act()
              .then(() => notify(done))
              .then(close)
          }
          beside={
            <Button variant="default" onClick={close}>
              Cancel
            </Button>
          }
        >
          <Text size="sm">{children}</Text>
        </Form>
      )}
    </DialogButton>
  );
}
