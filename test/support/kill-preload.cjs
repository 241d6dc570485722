// Loaded before a command, this kills it just before its Nth write, sync, rename or removal; N is in KILL_AT.
const fs = require("node:fs");

let left = Number(process.env.KILL_AT);

function guard(owner, name) {
  const original = owner[name];
  owner[name] = function (...args) {
    if (--left === 0) process.kill(process.pid, "SIGKILL");
    return original.apply(this, args);
  };
}

guard(fs, "write");
for (const name of ["rename", "unlink"]) guard(fs.promises, name);

const { open } = fs.promises;
fs.promises.open = async (...args) => {
  const handle = await open(...args);
  guard(handle, "sync");
  return handle;
};
