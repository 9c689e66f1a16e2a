# Node 0 broadcasts once a second, and trace.tr tells who hears it: ns beacons.tcl NODES SECONDS
# The test puts the commands of the printed recipe in place of their marks.
lassign $argv nodes seconds
set ns_ [new Simulator]
$ns_ trace-all [set log [open trace.tr w]]
set topo [new Topography]
#GRID
create-god $nodes
$ns_ node-config -adhocRouting DumbAgent -llType LL -macType Mac/802_11 -ifqLen 50 \
    -ifqType Queue/DropTail/PriQueue -antType Antenna/OmniAntenna -phyType Phy/WirelessPhy \
    -propType Propagation/TwoRayGround -channel [new Channel/WirelessChannel] -topoInstance $topo \
    -agentTrace OFF -routerTrace OFF -macTrace ON -movementTrace OFF \
    -energyModel EnergyModel -initialEnergy 1000 -txPower 0.1 -rxPower 0.1
for {set id 0} {$id < $nodes} {incr id} {
    set node_($id) [$ns_ node]
    $node_($id) random-motion 0
    set agent($id) [new Agent/[expr {$id ? "Null" : "Ping"}]]
    $ns_ attach-agent $node_($id) $agent($id)
}
#SOURCE

$agent(0) set dst_addr_ -1
$agent(0) set dst_port_ 0
for {set second 0} {$second < $seconds} {incr second} {
    $ns_ at $second.5 "$agent(0) send"
}
$ns_ at $seconds {$ns_ flush-trace; close $log; $ns_ halt}
$ns_ run
