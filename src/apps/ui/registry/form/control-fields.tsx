import type { VNode } from 'preact';
import { Check, Field } from '../../parts/fields.js';
import { OTHER_FIELDS, textOf, uncovered, type Control, type Definition } from './controls.js';
import { FLAG, MINUTES, NAMES, NUMBER, VARIABLES } from './notations.js';
import { PickOne, PickSeveral, PickVariables } from './pickers.js';

function ControlField({ control, stored }: { control: Control; stored: Definition }): VNode {
  const { path, notation, picks, rows, ...shown } = control;
  const initial = textOf(stored, control);
  if (picks) {
    const Picker = notation === NAMES ? PickSeveral : notation === VARIABLES ? PickVariables : PickOne;
    return <Picker control={control} kind={picks} initial={initial} />;
  }
  if (notation === FLAG) return <Check label={control.label} name={path} initial={Boolean(initial)} />;
  const type = notation === NUMBER || notation === MINUTES ? 'number' : 'text';
  // A field of one line would drop the line breaks of a stored value.
  const lines = rows ?? (initial.includes('\n') ? 3 : undefined);
  return <Field {...shown} name={path} initial={initial} type={type} rows={lines} />;
}

interface ControlsProps {
  controls: Control[];
  stored: Definition;
}

export function Controls({ controls, stored }: ControlsProps): VNode {
  return (
    <>
      {controls.map((control) => (
        <ControlField key={control.path} control={control} stored={stored} />
      ))}
    </>
  );
}

/** All of the definition that none of the controls covers. */
export function OtherFields({ controls, stored, example }: ControlsProps & { example: string }): VNode {
  const { path, label, notation } = OTHER_FIELDS;
  const rest = uncovered(stored, controls);
  const names = Object.keys(rest).join(', ');
  return (
    <details>
      <summary>Advanced{names && `: ${names}`}</summary>
      <div class="stack">
        <Field
          label={label}
          name={path}
          rows={8}
          code
          initial={notation.write(rest)}
          placeholder={example}
          hint="The rest of the definition, in JSON"
        />
      </div>
    </details>
  );
}
