import type { VNode } from 'preact';
import { useEffect, useId, useRef, useState } from 'preact/hooks';
import { Suggestions } from './fields.js';
import { Icon } from './icon.js';

interface SearchProps {
  label: string;
  value: string | undefined;
  onChange: (value: string) => void;
  suggestions?: string[];
}

/** Calls `onChange` once typing pauses. */
export function SearchBox({ label, value = '', onChange, suggestions }: SearchProps): VNode {
  const listId = useId();
  const [text, setText] = useState(value);
  const reported = useRef(value);
  useEffect(() => {
    if (value !== reported.current) setText((reported.current = value));
  }, [value]);
  useEffect(() => {
    const timer = setTimeout(() => text !== reported.current && onChange((reported.current = text)), 200);
    return () => clearTimeout(timer);
  }, [text]);
  return (
    <div class="search">
      <Icon name="search" />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={text}
        list={suggestions && listId}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <Suggestions id={listId} values={suggestions} />
    </div>
  );
}
