// Each script only passes the words to `longhaul __complete`, so an installed one never goes out of date.
// That command prints a line of `value<TAB>description` for each suggestion, or the one line `:files`.

const bash = String.raw`_longhaul() {
  local line
  COMPREPLY=()
  while IFS= read -r line; do
    if [[ $line == :files ]]; then compopt -o default 2>/dev/null; else COMPREPLY+=("@{line%%$'\t'*}"); fi
  done < <(longhaul __complete bash -- "@{COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -F _longhaul longhaul
`;

const zsh = String.raw`#compdef longhaul
_longhaul() {
  local -a lines
  lines=(@{(f)"$(longhaul __complete zsh -- "@{(@)words[2,CURRENT]}" 2>/dev/null)"})
  if [[ $lines[1] == :files ]]; then
    compset -P '--*='
    _files
  else
    lines=(@{@{lines//:/\\:}/$'\t'/:})
    _describe longhaul lines
  fi
}
if [[ $funcstack[1] == _longhaul ]]; then _longhaul "$@"; else compdef _longhaul longhaul; fi
`;

const fish = String.raw`function __longhaul_complete
    set -l current (commandline -ct)
    set -l lines (longhaul __complete fish -- (commandline -opc)[2..-1] "$current" 2>/dev/null)
    if test "$lines[1]" = :files
        set -l flag (string match -r -- '^--[^=]*=' "$current")
        string join -- \n "$flag"(__fish_complete_path (string replace -r -- '^--[^=]*=' '' "$current"))
    else
        string join -- \n $lines
    end
end
complete -c longhaul -f -a '(__longhaul_complete)'
`;

/** `@{` stands for the shells' dollar and brace, which a template would take for its own. */
export const SCRIPTS = { bash: bash.replaceAll('@{', '$${'), zsh: zsh.replaceAll('@{', '$${'), fish };
