# Prints where ns-2 has each node at each multiple of a period: ns replay.tcl NODES SAMPLES PERIOD
# The test puts the two commands of the printed recipe in place of their marks.
lassign $argv nodes samples period
set ns_ [new Simulator]
$ns_ trace-all [open trace.tr w]
set topo [new Topography]
#GRID
create-god $nodes
$ns_ node-config -adhocRouting DumbAgent -llType LL -macType Mac/802_11 -ifqLen 50 \
    -ifqType Queue/DropTail/PriQueue -antType Antenna/OmniAntenna -phyType Phy/WirelessPhy \
    -propType Propagation/TwoRayGround -channel [new Channel/WirelessChannel] -topoInstance $topo \
    -agentTrace OFF -routerTrace OFF -macTrace OFF -movementTrace OFF
for {set id 0} {$id < $nodes} {incr id} {
    set node_($id) [$ns_ node]
    $node_($id) random-motion 0
}
#SOURCE

proc print {} {
    global node_ nodes
    for {set id 0} {$id < $nodes} {incr id} {
        $node_($id) log-movement
        puts "at [$node_($id) set X_] [$node_($id) set Y_]"
    }
}
for {set sample 0} {$sample < $samples} {incr sample} {
    $ns_ at [expr {$sample * $period}] print
}
$ns_ at [expr {$samples * $period}] {$ns_ halt}
$ns_ run
