using FluentNHibernate.Mapping;

namespace Catalogue.Inheritance.SingleTable;

public sealed class PostMap : ClassMap<Post>
{
    public PostMap()
    {
        Id(x => x.Id);
        DiscriminateSubClassesOnColumn("post_type", "post");
        Map(x => x.PostType, "post_type").ReadOnly().Generated.Insert();
        Map(x => x.Title);
    }
}

public sealed class EventMap : SubclassMap<Event>
{
    public EventMap()
    {
        DiscriminatorValue("event");
        Map(x => x.HeldOn);
    }
}

public sealed class NoteMap : ClassMap<Note>
{
    public NoteMap()
    {
        const string Kind = "case when DueOn is null then 'note' else 'reminder' end";
        Id(x => x.Id);
        DiscriminateSubClassesOnColumn("", "note").Formula(Kind);
        Map(x => x.Kind).Formula(Kind);
        Map(x => x.DueOn);
    }
}

public sealed class ReminderMap : SubclassMap<Reminder>
{
    public ReminderMap()
    {
        DiscriminatorValue("reminder");
    }
}
