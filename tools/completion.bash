# shellcheck shell=bash
# Bash completion for nearpair. It reads the program's own --help, so it cannot fall behind.
_nearpair() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} choices='' help
    if ((COMP_CWORD == 1)); then
        choices="$("$1" --help | awk '/^  [a-z]+ +[a-z]/ && $1 != "nearpair" && $1 != "mpirun" { print $1 }') --help --version"
    else
        help=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null)
        if [[ $previous == --* ]]; then
            choices=$(awk -v name="$previous" '/^  --/ && $1 == name && $2 ~ /\|/ { print $2 }' <<<"$help" |
                tr '|' '\n' | grep -v '[A-Z]')
        elif [[ $previous == generate ]]; then
            choices="uniform varden halos"
        fi
        [[ $word != -* ]] || choices=$(awk '/^  --/ { print $1 }' <<<"$help")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _nearpair nearpair
