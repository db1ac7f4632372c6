#!/usr/bin/env bash
# Made the files beside it. They are frozen, so it writes only to a folder that does not exist yet.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
target=${1:?usage: make.sh NEW_FOLDER}
if [ -e "$target" ] || [ -L "$target" ]; then
  echo "$target exists already: frozen files are never overwritten." >&2
  exit 1
fi

PATH="$here/../../dist/bin:$PATH"
scratch=$(mktemp -d)
unset AGE_SSHAGENT_KEY
eval "$(ssh-agent -s -a "$scratch/agent")" >/dev/null
trap 'kill "$SSH_AGENT_PID"; rm -rf "$scratch"' EXIT

mkdir -p "$target/files" "$target/keys"
cd "$target"
ed25519=$here/../agent/keys/test_ed25519
rsa=$here/../agent/keys/test_rsa
for key in "$ed25519" "$rsa"; do ssh-add -q - <"$key"; done
echo 'Frozen in stowage, to open for ever.' >"$scratch/plain"
echo 'correct horse battery staple' >keys/passphrase.txt
entries=()

# freeze NAME STANZA AGENT_KEY 'FLAGS THAT OPEN IT' FLAGS THAT WRITE IT...
freeze() {
  local name=$1 stanza=$2 agent=$3 open=$4
  shift 4
  stowage -e "$@" -o "files/$name.age" "$scratch/plain"
  entries+=("$(printf '  { "file": "files/%s.age", "stanza": "%s", "agent": "%s", "open": "%s", "sha256": "%s" }' \
    "$name" "$stanza" "$agent" "$open" "$(sha256sum <"$scratch/plain" | cut -d ' ' -f 1)")")
}

# identity NAME STANZA AGENT_KEY FLAGS OF STOWAGE-KEYGEN...
identity() {
  local name=$1 stanza=$2 agent=$3
  shift 3
  stowage-keygen "$@" -o "keys/$name.txt"
  freeze "$name" "$stanza" "$agent" "-i keys/$name.txt" -i "keys/$name.txt"
}

identity x25519 X25519 ''
identity mlkem768x25519 mlkem768x25519 '' -pq
freeze armored X25519 '' '-i keys/x25519.txt' -a -i keys/x25519.txt
freeze gzip X25519 '' '-z -i keys/x25519.txt' -z -i keys/x25519.txt
freeze passphrase scrypt '' '--passphrase-file keys/passphrase.txt' --passphrase-file keys/passphrase.txt
stowage-keygen --passphrase-file keys/passphrase.txt -o keys/protected.age
freeze protected-identity X25519 '' '-i keys/protected.age --passphrase-file keys/passphrase.txt' \
  -r "$(stowage-keygen -y --passphrase-file keys/passphrase.txt keys/protected.age)"

ssh-keygen -q -t ecdsa -N '' -C throwaway-test-key -f keys/test_ecdsa
freeze ssh-ed25519 ssh-ed25519 '' '-i ../agent/keys/test_ed25519' -R "$ed25519.pub"
freeze ssh-rsa ssh-rsa '' '-i ../agent/keys/test_rsa' -R "$rsa.pub"
freeze ssh-ecdsa p256tag '' '-i keys/test_ecdsa' --allow-ecdsa -R keys/test_ecdsa.pub
echo "signer@example.org $(cut -d ' ' -f 1,2 "$ed25519.pub")" >keys/allowed_signers
freeze signed X25519 '' '-i keys/x25519.txt --verify keys/allowed_signers' -i keys/x25519.txt --sign "$ed25519.pub"

age-plugin-sshagent identity -o keys/empty.txt
for type in ed25519 rsa; do
  export AGE_SSHAGENT_KEY=${!type}.pub
  freeze "empty-$type" sshagent-v1 "$type" '-i keys/empty.txt' -j sshagent
  identity "pinned-$type" sshagent-v1 "$type" --pin
  identity "default-address-$type" X25519 "$type" --ssh-agent
  identity "salted-address-$type" X25519 "$type" --new-address
done

export AGE_SSHAGENT_KEY=$rsa.pub
identity sealed-ssh-ed25519 ssh-ed25519 rsa --seal "$ed25519"
export AGE_SSHAGENT_KEY=$ed25519.pub
identity default-address-pq mlkem768x25519 ed25519 --ssh-agent -pq
identity salted-address-pq mlkem768x25519 ed25519 --new-address -pq
identity sealed-x25519 X25519 ed25519 --seal keys/x25519.txt
identity sealed-mlkem768x25519 mlkem768x25519 ed25519 --seal keys/mlkem768x25519.txt
identity sealed-ssh-rsa ssh-rsa ed25519 --seal "$rsa"
identity sealed-ssh-ecdsa p256tag ed25519 --seal keys/test_ecdsa

seq 14000 >"$scratch/plain"
freeze two-chunks sshagent-v1 ed25519 '-j sshagent' -j sshagent

printf '%s\n' "${entries[@]}" | sed -e '1i [' -e '$!s/$/,/' -e '$a ]' >manifest.json
