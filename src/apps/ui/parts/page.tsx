import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { ApiError } from '../lib/api.js';
import type { Resource } from '../lib/resource.js';
import { lastVisit, linkWith, useQuery } from '../lib/router.js';
import { Store } from '../lib/store.js';
import type { Tone } from './badge.js';
import { Icon, type IconName } from './icon.js';

export const pageTitle = new Store('');

interface Parent {
  children?: ComponentChildren;
}

interface PageProps extends Parent {
  title: string;
  /** For the browser's tab. Default: `title`. */
  tabTitle?: string;
  /** The label and address of the list that this page belongs to. */
  parent?: [string, string];
  lead?: ComponentChildren;
  actions?: ComponentChildren;
}

export function Page({ title, tabTitle = title, parent, lead, actions, children }: PageProps): VNode {
  useEffect(() => pageTitle.set(tabTitle), [tabTitle]);
  return (
    <>
      <header class="page-head">
        <div class="grow">
          {parent && (
            <a class="crumb" href={lastVisit(parent[1])}>
              ← {parent[0]}
            </a>
          )}
          <h1 dir="auto">{title}</h1>
          {lead && <div class="lead">{lead}</div>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </>
  );
}

export function Card({ title, aside, children }: Parent & { title: string; aside?: ComponentChildren }): VNode {
  return (
    <section class="card padded">
      <header class="card-head">
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

export function Empty({ icon, title, children }: Parent & { icon: IconName; title: string }): VNode {
  return (
    <div class="card empty">
      <Icon name={icon} />
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Callout({
  tone,
  icon,
  title,
  children,
}: Parent & { tone: Tone; icon: IconName; title: string }): VNode {
  return (
    <div class={`callout ${tone}`}>
      <Icon name={icon} />
      <div class="grow">
        <strong>{title}</strong>
        {children}
      </div>
    </div>
  );
}

export function ErrorAlert({ error }: { error: Error | undefined }): VNode | null {
  if (!error) return null;
  return (
    <div role="alert">
      <Callout tone="bad" icon="warn" title={error.message}>
        {error instanceof ApiError && error.details.map((detail) => <p key={detail}>{detail}</p>)}
      </Callout>
    </div>
  );
}

/** Shows a resource once it is there, and otherwise why it is not. */
export function Loaded<T>({ from, children }: { from: Resource<T>; children: (data: T) => ComponentChildren }): VNode {
  if (from.data !== undefined) return <>{children(from.data)}</>;
  return from.error ? <ErrorAlert error={from.error} /> : <div class="loading" role="status" aria-label="Loading" />;
}

/** Label and value pairs; one without a value is left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }): VNode {
  const known = Object.entries(facts).filter(([, value]) => value || value === 0);
  return (
    <dl class="facts">
      {known.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

interface PagerProps extends Parent {
  next: string | null;
  /** Null if the page before is the first. Undefined for a list that cannot go back. */
  previous?: string | null;
}

/** The children say how long the list is. */
export function Pager({ next, previous, children }: PagerProps): VNode | null {
  const [{ cursor }] = useQuery();
  if (!cursor && !next && !children) return null;
  const toTop = (): void => scrollTo(0, 0);
  return (
    <nav class="row end" aria-label="Pages">
      {children && <small class="grow">{children}</small>}
      {cursor && (
        <a class="button" href={linkWith({ cursor: undefined })} onClick={toTop}>
          First page
        </a>
      )}
      {cursor && previous !== undefined && (
        <a class="button" href={linkWith({ cursor: previous ?? undefined })} onClick={toTop}>
          Previous page
        </a>
      )}
      {next && (
        <a class="button" href={linkWith({ cursor: next })} onClick={toTop}>
          Next page
        </a>
      )}
    </nav>
  );
}
