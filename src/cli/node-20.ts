// The built package still runs on a host's Node 20.20.
if (Number.parseInt(process.versions.node) < 22) {
  console.error(
    `Warning: Node ${process.versions.node} no longer gets security fixes. Move to Node 24 when you can.`,
  );
}
