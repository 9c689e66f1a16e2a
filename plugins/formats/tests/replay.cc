// Prints where ns-3 has each node at each multiple of a period: replay FILE NODES SAMPLES PERIOD
#include "mo3-waypoints.h"
#include "ns3/ns2-mobility-helper.h"
#include "ns3/simulator.h"

#include <cstdio>

using namespace ns3;

static void
Print(NodeContainer nodes)
{
    for (auto node = nodes.Begin(); node != nodes.End(); ++node)
    {
        Vector place = (*node)->GetObject<MobilityModel>()->GetPosition();
        std::printf("%.9f %.9f %.9f\n", place.x, place.y, place.z);
    }
}

int
main(int, char** arguments)
{
    std::string file = arguments[1];
    NodeContainer nodes;
    nodes.Create(std::stoi(arguments[2]));
    if (file.find(".ns3.csv") != std::string::npos)
    {
        mo3::InstallWaypoints(file, nodes);
    }
    else
    {
        Ns2MobilityHelper(file).Install();
    }
    for (int sample = 0; sample < std::stoi(arguments[3]); ++sample)
    {
        Simulator::Schedule(Seconds(sample * std::stod(arguments[4])), &Print, nodes);
    }
    Simulator::Run();
    Simulator::Destroy();
}
