import { Alert } from '@mantine/core';
import { Component, type ReactNode } from 'react';
import { messageOf } from '../api/request.js';

/** Keeps the way to the other pages open when one cannot be drawn. */
export class PageBoundary extends Component<{ children: ReactNode }, { fault?: string }> {
  override state: { fault?: string } = {};

  static getDerivedStateFromError(error: unknown) {
    return { fault: messageOf(error) };
  }

  override render() {
    if (this.state.fault === undefined) return this.props.children;
    return (
      <Alert color="red" title="This page cannot be shown">
        Reload it: the gateway may have been updated. ({this.state.fault})
      </Alert>
    );
  }
}
