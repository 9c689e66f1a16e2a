// Prints where ns-3 has each node at each multiple of a period: replay FILE NODES SAMPLES PERIOD
// With BUILDINGS and HEIGHT after those, it prints instead which pairs have a line of sight.
#include "mo3-buildings.h"
#include "mo3-waypoints.h"
#include "ns3/buildings-channel-condition-model.h"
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

static void
PrintSight(NodeContainer nodes)
{
    auto model = CreateObject<BuildingsChannelConditionModel>();
    for (auto node = nodes.Begin(); node != nodes.End(); ++node)
    {
        for (auto other = node + 1; other != nodes.End(); ++other)
        {
            auto here = (*node)->GetObject<MobilityModel>();
            auto there = (*other)->GetObject<MobilityModel>();
            std::printf("%d\n", model->GetChannelCondition(here, there)->IsLos());
        }
    }
}

int
main(int count, char** arguments)
{
    std::string file = arguments[1];
    NodeContainer nodes;
    nodes.Create(std::stoi(arguments[2]));
    if (file.find(".ns3.csv") != std::string::npos)
    {
        mo3::InstallWaypoints(file, nodes, count > 5 ? std::stod(arguments[6]) : 0);
    }
    else
    {
        Ns2MobilityHelper(file).Install();
    }
    if (count > 5)
    {
        mo3::InstallBuildings(arguments[5], nodes);
    }
    for (int sample = 0; sample < std::stoi(arguments[3]); ++sample)
    {
        Time time = Seconds(sample * std::stod(arguments[4]));
        Simulator::Schedule(time, count > 5 ? &PrintSight : &Print, nodes);
    }
    Simulator::Run();
    Simulator::Destroy();
}
