// The seconds that ns-3's Gauss-Markov model takes: gauss_markov NODES STEPS
#include "ns3/box.h"
#include "ns3/mobility-helper.h"
#include "ns3/node-container.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

#include <chrono>
#include <iostream>

using namespace ns3;

int
main(int, char** arguments)
{
    NodeContainer nodes;
    nodes.Create(std::stoi(arguments[1]));
    MobilityHelper helper;
    StringValue anywhere("ns3::UniformRandomVariable[Min=0|Max=1000]");
    helper.SetPositionAllocator("ns3::RandomBoxPositionAllocator", "X", anywhere, "Y", anywhere, "Z", anywhere);
    helper.SetMobilityModel("ns3::GaussMarkovMobilityModel",
                            "Bounds", BoxValue(Box(0, 1000, 0, 1000, 0, 1000)),
                            "TimeStep", TimeValue(Seconds(0.1)),
                            "Alpha", StringValue("0.98"));
    helper.Install(nodes);
    Simulator::Stop(Seconds(0.1 * std::stoi(arguments[2])));
    auto started = std::chrono::steady_clock::now();
    Simulator::Run();
    std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count();
    Simulator::Destroy();
}
